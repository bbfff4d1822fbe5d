<?xml version="1.0"?>
<!-- YARN: one ResourceManager and a NodeManager on each worker. -->
<configuration>
  <!-- Port 0 is any free port, for services that announce their own address. -->
  <property>
    <name>yarn.resourcemanager.address</name>
    <value>{{master}}:{{resourcemanager_port}}</value>
  </property>
  <property>
    <name>yarn.resourcemanager.scheduler.address</name>
    <value>{{master}}:{{scheduler_port}}</value>
  </property>
  <property>
    <name>yarn.resourcemanager.resource-tracker.address</name>
    <value>{{master}}:{{tracker_port}}</value>
  </property>
  <property>
    <name>yarn.resourcemanager.webapp.address</name>
    <value>{{master}}:{{resourcemanager_web_port}}</value>
  </property>
  <property><name>yarn.resourcemanager.admin.address</name><value>{{master}}:0</value></property>
  <property><name>yarn.nodemanager.hostname</name><value>{{node}}</value></property>
  <property><name>yarn.nodemanager.localizer.address</name><value>{{node}}:0</value></property>
  <property><name>yarn.nodemanager.webapp.address</name><value>{{node}}:0</value></property>

  <!-- The NodeManager serves map output to the reducers. -->
  <property><name>yarn.nodemanager.aux-services</name><value>mapreduce_shuffle</value></property>

  <!-- Four containers at a time on a node, such as an ApplicationMaster and three tasks. -->
  <property><name>yarn.nodemanager.resource.cpu-vcores</name><value>4</value></property>
  <property><name>yarn.scheduler.maximum-allocation-vcores</name><value>4</value></property>
  <property><name>yarn.nodemanager.resource.memory-mb</name><value>{{memory_mb}}</value></property>
  <property><name>yarn.scheduler.maximum-allocation-mb</name><value>{{memory_mb}}</value></property>
  <property><name>yarn.scheduler.minimum-allocation-mb</name><value>128</value></property>

  <!-- Memory is policed as by default, address space too, but often enough to catch a short task. -->
  <property><name>yarn.nodemanager.container-monitor.interval-ms</name><value>1000</value></property>

  <!-- A workstation's disk may well be over 90% full. -->
  <property>
    <name>yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage</name>
    <value>100</value>
  </property>

  <!-- A failed task's error is read from $HADOOP_LOG_DIR/userlogs or by `yarn logs`, so both have it. -->
  <property><name>yarn.log-aggregation-enable</name><value>true</value></property>
  <property><name>yarn.log-aggregation.enable-local-cleanup</name><value>false</value></property>
  <property><name>yarn.nodemanager.log-dirs</name><value>{{logs}}/userlogs</value></property>

  <!-- Containers are handed out on heartbeats, and a small job mostly waits for them. -->
  <property><name>yarn.resourcemanager.nodemanagers.heartbeat-interval-ms</name><value>100</value></property>
  <property><name>yarn.client.application-client-protocol.poll-interval-ms</name><value>50</value></property>

  <!-- If the ResourceManager is gone, give up after a minute, not fifteen. -->
  <property><name>yarn.resourcemanager.connect.retry-interval.ms</name><value>500</value></property>
  <property><name>yarn.resourcemanager.connect.max-wait.ms</name><value>60000</value></property>
</configuration>
