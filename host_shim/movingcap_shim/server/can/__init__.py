"""CANopen over SLCAN on TCP."""
