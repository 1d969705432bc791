"""Why an order is rejected."""

IMPOSSIBLE = "impossible for any vehicle"
NO_ROOM = "no room was found in the vehicles' loads, windows and shifts"
NO_WAY_ROUND = (
    "no room was found: the direct way is too long, and no way round by other orders was found"
)
SETUP_TOO_LONG = "no room was found: alone and with its set-up"
NOT_WORTH_IT = "it is optional, and no place was found that costs less than its prize"
TIME_KEPT = "it is optional, and no place paid for its time: that time was kept for likelier work"
NOT_PLANNED = "the dispatching policy rejected it, or no room was found"
TOO_LARGE, CUT_OFF = "exceeds the largest capacity", "the matrix has no way to it and back"
CLOSED = "it cannot be reached before it closes"
AFTER_HOURS = "no vehicle could serve it and be back before closing time"
AFTER_LAST_PICKUP = "it cannot be picked up by a vehicle's last_pickup time"
RIDE_TOO_LONG = "its max_ride cannot be kept"
TOO_LONG = "a trip to it alone takes longer than a trip may"
NOT_ALLOWED = "no vehicle in service may serve it"
NOT_ABOARD = "its goods are on no vehicle in service"
