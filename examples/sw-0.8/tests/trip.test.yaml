# stepwell test examples/sw-0.8
files: [../trip.sw.yaml]

shared:
  - &trip {guest: Ada, nights: 2}
  - &booked {result: {booking: B-1}}
  - &confirmed {at: 60, type: hotel.confirmed, source: hotel, attributes: {booking: B-1}}

cases:
  - name: a busy hotel is asked again, and the trip is paid for
    input: *trip
    replies: {bookRoom: [{status: 503}, *booked], charge: [{result: {receipt: R-9}}]}
    events: [*confirmed]
    expect:
      calls:
        - {function: bookRoom, at: 0}
        - {function: bookRoom, body: *trip, at: 2}
        - {function: charge, body: {cents: 18000}, at: 60}
      logs: ["info: Ada has paid for B-1"]
      output: {booking: B-1, receipt: R-9}

  - name: a declined card gives the room back
    input: *trip
    replies: {bookRoom: [*booked], charge: [{status: 402}], cancelRoom: [{status: 204}]}
    events: [*confirmed]
    expect:
      path: [Book, AwaitHotel, Pay, Cancel]
      calls:
        - {function: bookRoom}
        - {function: charge}
        - {function: cancelRoom, method: DELETE, url: "http://hotel:8080/bookings/B-1"}
      output: {cancelled: B-1}

  - name: so does a hotel that stays silent for an hour
    input: *trip
    replies: {bookRoom: [*booked], cancelRoom: [{status: 204}]}
    expect: {path: [Book, AwaitHotel, Cancel], output: {cancelled: B-1}, at: 3600}
