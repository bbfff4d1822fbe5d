<?xml version="1.0"?>
<configuration>
  <!-- A dead host answers nothing. Give it up within a minute, where Hadoop would try for fifteen. -->
  <property><name>ipc.client.connect.max.retries</name><value>2</value></property>
  <property><name>ipc.client.connect.timeout</name><value>5000</value></property>
  <property><name>ipc.client.connect.max.retries.on.timeouts</name><value>1</value></property>
  <property><name>ipc.client.rpc-timeout.ms</name><value>40000</value></property>
</configuration>
