# Where the functions of Fn Flows run. A flow has no definition: Trip.java builds it.
apiVersion: stepwell.dev/v1
kind: Workflow
metadata:
  name: trips
spec:
  language: fn-flow
  functions:
    # Any id: `trip` runs at http://fn-api/invoke/trip.
    "*":
      http: {url: "http://fn-api/invoke"}
  # A flow whose function dies before it commits would otherwise stay open.
  activeDeadlineSeconds: 3600
