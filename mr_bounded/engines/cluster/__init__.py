"""What MapReduce and Spark share."""
