<?xml version="1.0"?>
<!-- HDFS: one NameNode and a DataNode on each worker. -->
<configuration>
  <!-- Port 0 is any free port, for services that announce their own address. -->
  <property><name>dfs.namenode.http-address</name><value>{{master}}:{{namenode_web_port}}</value></property>
  <property><name>dfs.datanode.hostname</name><value>{{node_name}}</value></property>
  <property><name>dfs.datanode.address</name><value>{{node}}:0</value></property>
  <property><name>dfs.datanode.ipc.address</name><value>{{node}}:0</value></property>
  <property><name>dfs.datanode.http.address</name><value>{{node}}:0</value></property>

  <property><name>dfs.replication</name><value>{{replicas}}</value></property>

  <!-- Let a test cut a small file into several splits, with dfs.blocksize (a multiple of 512). -->
  <property><name>dfs.namenode.fs-limits.min-block-size</name><value>512</value></property>

  <!-- Closing a file waits for its last block to be reported: look again soon, but for as long. -->
  <property>
    <name>dfs.client.block.write.locateFollowingBlock.initial.delay.ms</name>
    <value>10</value>
  </property>
  <property><name>dfs.client.block.write.locateFollowingBlock.retries</name><value>11</value></property>

  <!-- The data is thrown away, so it need not survive a power cut. -->
  <property><name>dfs.namenode.edits.noeditlogchannelflush</name><value>true</value></property>

  <!-- Report in soon after the start. -->
  <property><name>dfs.heartbeat.interval</name><value>1</value></property>
</configuration>
