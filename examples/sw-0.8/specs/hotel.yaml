openapi: 3.0.3
info: {title: Hotel, version: "1"}
servers: [{url: "http://hotel:8080"}]
paths:
  /bookings:
    post:
      operationId: bookRoom
      requestBody:
        content:
          application/json:
            schema: {type: object, properties: {guest: {type: string}, nights: {type: integer}}}
      responses: {"201": {description: The booking's id.}}
  /bookings/{id}:
    delete:
      operationId: cancelRoom
      parameters: [{name: id, in: path, required: true, schema: {type: string}}]
      responses: {"204": {description: It is cancelled.}}
