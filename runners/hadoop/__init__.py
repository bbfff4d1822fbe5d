"""A real Hadoop cluster to test on: HDFS and YARN from Apache's jars, on one machine.

By default it is one node, on loopback. With `hosts`, it is several that share nothing but a private network.
"""

from runners.hadoop.cluster import down, environment, on_client, stop_host, up
from runners.hadoop.tools import ClusterError

__all__ = ["ClusterError", "down", "environment", "on_client", "stop_host", "up"]
