<?xml version="1.0"?>
<configuration>
  <!-- One container for each heartbeat, so that even a small job is spread over the workers. -->
  <property>
    <name>yarn.scheduler.capacity.per-node-heartbeat.multiple-assignments-enabled</name>
    <value>false</value>
  </property>
</configuration>
