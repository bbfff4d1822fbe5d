<?xml version="1.0"?>
<configuration>
  <!-- A silent DataNode is avoided after 10 seconds, and dead after 30. -->
  <property><name>dfs.namenode.stale.datanode.interval</name><value>10000</value></property>
  <property><name>dfs.namenode.avoid.read.stale.datanode</name><value>true</value></property>
  <property><name>dfs.namenode.avoid.write.stale.datanode</name><value>true</value></property>
  <property><name>dfs.namenode.heartbeat.recheck-interval</name><value>10000</value></property>
  <property><name>dfs.client.socket-timeout</name><value>20000</value></property>

  <!-- With so few DataNodes, there may be no other to write to, busy or not. -->
  <property><name>dfs.namenode.redundancy.considerLoad</name><value>false</value></property>
  <property>
    <name>dfs.client.block.write.replace-datanode-on-failure.best-effort</name>
    <value>true</value>
  </property>
</configuration>
