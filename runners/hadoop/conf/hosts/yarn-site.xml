<?xml version="1.0"?>
<configuration>
  <!-- A silent node or ApplicationMaster is lost after a minute or less, not ten. -->
  <property><name>yarn.nm.liveness-monitor.expiry-interval-ms</name><value>30000</value></property>
  <property><name>yarn.am.liveness-monitor.expiry-interval-ms</name><value>120000</value></property>
  <property><name>yarn.client.nodemanager-connect.max-wait-ms</name><value>5000</value></property>
  <property><name>yarn.client.nodemanager-connect.retry-interval-ms</name><value>2500</value></property>

  <!-- Several nodes that beat as fast as the single one would keep a core busy. -->
  <property><name>yarn.resourcemanager.nodemanagers.heartbeat-interval-ms</name><value>300</value></property>

  <!-- The workers start with the master, which a busy machine may keep waiting. -->
  <property><name>yarn.resourcemanager.connect.max-wait.ms</name><value>180000</value></property>
</configuration>
