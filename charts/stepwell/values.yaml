image:
  # -- Where you pushed the image that `make image` builds.
  repository: stepwell
  # -- The default is the chart's appVersion.
  tag: ""
  # -- Pins the image, as `sha256:...`.
  digest: ""
  # -- Always, IfNotPresent or Never.
  pullPolicy: IfNotPresent
  # -- The names of Secrets to pull the image with.
  pullSecrets: []

# -- Replicas share the work, and take over from one that stops.
replicas: 2

# -- The namespaces to serve, which must exist. Empty means all, with cluster-wide permissions.
namespaces: []

crds:
  # -- Install and upgrade the CRDs. They are kept on uninstall. Only one release of a cluster can own them.
  install: true

userRoles:
  # -- Add Stepwell's resources to the roles view, edit and admin, and create a role for senders of events.
  install: true

admissionPolicy:
  # -- Let only this release create instances with spec.origin, which the operator trusts. The policy is cluster-scoped.
  install: true

secrets:
  # -- The Secrets of its namespace that a workflow may use: labelled (stepwell.dev/usable=true), all or none.
  policy: labelled
  # -- If not empty, RBAC lets the operator read only Secrets of these names. The policy still applies.
  names: []
  # -- Create the Secret stepwell-key, which encrypts checkpoints, when a namespace first needs it.
  createKeys: true

jobs:
  # -- The service accounts that Jobs may run as; "*" is any. Without one, a Job has no API token.
  serviceAccounts: []
  # -- Let Jobs ask for privileges on their node, such as a hostPath volume or a privileged container.
  privileged: false

egress:
  # -- If not empty, HTTP calls may go only to these CIDRs, addresses, host names and *.suffix patterns.
  allow: []
  # -- HTTP calls may never go to these, even if they are allowed.
  deny: []

events:
  # -- The URL that produced events are posted to, unless a Workflow names its own.
  sink: ""
  # -- How long events are kept, and so how long a repeated one is recognised.
  retentionSeconds: 86400

log:
  # -- json or text.
  format: json
  # -- debug, info, warning or error.
  level: info

# -- Empty means every address. "$(POD_IP)" is narrower, but `kubectl port-forward` cannot reach it.
listenAddress: ""

operator:
  # -- Liveness fails once a watch has been silent this long.
  stallSeconds: 120
  # -- More variables, as in a container. OTEL_EXPORTER_OTLP_ENDPOINT turns on tracing.
  env: []
  # -- Mounts of `volumes`, such as a private certificate authority for the sink or the collector.
  volumeMounts: []
  # -- There is no limit, since memory grows with the number of instances and stored events.
  resources:
    requests: {cpu: 100m, memory: 256Mi}

gateway:
  # -- How callers are checked: kubernetes (their own token and RBAC), token (one for each namespace) or none.
  auth: kubernetes
  # -- With auth kubernetes: the audience that tokens must be made for. Empty means the API server's.
  audience: ""
  # -- With auth token: the Secret, in each namespace, whose key `token` is that namespace's token.
  tokenSecret: stepwell-gateway
  # -- Run Agama pages with the gateway's own origin and not in a sandbox. Only if you trust every author.
  trustPages: false
  # -- More variables, as in a container.
  env: []
  # -- The sidecar's requests and limits.
  resources:
    requests: {cpu: 50m, memory: 128Mi}

service:
  # -- ClusterIP, NodePort or LoadBalancer. It exposes the gateway alone, never the metrics.
  type: ClusterIP
  # -- The gateway's port on the Service.
  port: 80
  # -- Annotations of the Service.
  annotations: {}

ingress:
  # -- Create an Ingress for the gateway.
  enabled: false
  # -- The IngressClass. Empty means the cluster's default.
  className: ""
  # -- The host name. It is required when the Ingress is enabled.
  host: ""
  # -- What to expose: /events is the webhook, /api the REST routes and /ui the console, which needs both.
  # Add /flows for pages that need no token, and /fn-flow or /zenaton for those protocols.
  paths: [/events, /api, /ui]
  # -- The Secret that holds the host's certificate. Without TLS, tokens travel in the clear.
  tlsSecret: ""
  # -- Annotations of the Ingress.
  annotations: {}

networkPolicy:
  # -- Create a NetworkPolicy for the Pods.
  enabled: false
  # -- The peers that may reach the gateway. Empty means anyone.
  gatewayFrom: []
  # -- The peers that may read the metrics. Empty means any Pod of the cluster.
  metricsFrom: []
  # -- Egress rules. Empty means no limit. Others must admit DNS, the API server and what workflows call.
  egress: []

serviceMonitor:
  # -- Create a ServiceMonitor. It needs the Prometheus Operator's CRDs.
  enabled: false
  # -- How often to scrape. Empty means Prometheus's own interval.
  interval: ""
  # -- The labels by which your Prometheus selects ServiceMonitors.
  labels: {}

podDisruptionBudget:
  # -- Let a drain take only one replica at a time.
  enabled: true

serviceAccount:
  # -- Annotations of the ServiceAccount.
  annotations: {}

# -- More labels for the Pods.
podLabels: {}
# -- Annotations of the Pods.
podAnnotations: {}
# -- The image names its own user, so a platform that assigns one is free to.
podSecurityContext:
  runAsNonRoot: true
  seccompProfile: {type: RuntimeDefault}
# -- Volumes for `operator.volumeMounts`.
volumes: []

# -- As in a Pod.
nodeSelector: {}
# -- As in a Pod.
tolerations: []
# -- As in a Pod.
affinity: {}
# -- As in a Pod. Empty means that replicas prefer different nodes.
topologySpreadConstraints: []
# -- As in a Pod.
priorityClassName: ""
