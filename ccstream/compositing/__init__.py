"""Put one picture into another that was lit differently, and cut objects out to do it with."""
