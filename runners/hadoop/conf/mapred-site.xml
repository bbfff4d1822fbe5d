<?xml version="1.0"?>
<!-- MapReduce on YARN, tuned for small jobs. -->
<configuration>
  <!-- Run on the cluster, not inside the client. -->
  <property><name>mapreduce.framework.name</name><value>yarn</value></property>

  <!-- The history server answers for a job whose ApplicationMaster has left. -->
  <property><name>mapreduce.jobhistory.address</name><value>{{master}}:{{history_port}}</value></property>
  <property>
    <name>mapreduce.jobhistory.webapp.address</name>
    <value>{{master}}:{{history_web_port}}</value>
  </property>
  <property><name>mapreduce.jobhistory.admin.address</name><value>{{master}}:0</value></property>
  <property><name>mapreduce.shuffle.port</name><value>0</value></property>

  <!-- mrjob finds a failed attempt's container in the job history, which it reads only as JSON. -->
  <property><name>mapreduce.jobhistory.jhist.format</name><value>json</value></property>

  <!-- Final, so that no job can start an ApplicationMaster without the agent that holds it to loopback. -->
  <property>
    <name>yarn.app.mapreduce.am.admin-command-opts</name>
    <value>{{loopback}} {{jvm}} -cp {{classpath}}:$CLASSPATH</value>
    <final>true</final>
  </property>

  <!-- Hadoop's jars come first on every classpath, or the JVM cannot use its archive of their classes. -->
  <property>
    <name>mapreduce.admin.map.child.java.opts</name>
    <value>{{jvm}} {{hot_loops}} -cp {{classpath}}:$CLASSPATH</value>
  </property>
  <property>
    <name>mapreduce.admin.reduce.child.java.opts</name>
    <value>{{jvm}} -cp {{classpath}}:$CLASSPATH</value>
  </property>
  <property><name>mapreduce.application.classpath</name><value>{{conf}}</value></property>

  <!-- A task's container holds a JVM and Python. A job may ask for more. -->
  <property><name>mapreduce.map.memory.mb</name><value>2048</value></property>
  <property><name>mapreduce.reduce.memory.mb</name><value>2048</value></property>
  <property><name>yarn.app.mapreduce.am.resource.mb</name><value>1536</value></property>
  <property><name>yarn.app.mapreduce.am.command-opts</name><value>-Xmx640m -XX:CompressedClassSpaceSize=128m</value></property>

  <!-- Every map task allocates the whole sort buffer. -->
  <property><name>mapreduce.task.io.sort.mb</name><value>32</value></property>

  <!-- Idle reducers and duplicate attempts would only take containers from useful work. -->
  <property><name>mapreduce.job.reduce.slowstart.completedmaps</name><value>1.0</value></property>
  <property><name>mapreduce.map.speculative</name><value>false</value></property>
  <property><name>mapreduce.reduce.speculative</name><value>false</value></property>

  <!-- One retry: enough to survive a lost task, and a broken job fails soon. -->
  <property><name>mapreduce.map.maxattempts</name><value>2</value></property>
  <property><name>mapreduce.reduce.maxattempts</name><value>2</value></property>

  <!-- The only node must stay in use however many attempts fail on it. -->
  <property><name>yarn.app.mapreduce.am.job.node-blacklisting.enable</name><value>false</value></property>

  <property><name>mapreduce.client.submit.file.replication</name><value>{{replicas}}</value></property>

  <!-- Notice at once that a container is free or that the job is over. -->
  <property><name>yarn.app.mapreduce.am.scheduler.heartbeat.interval-ms</name><value>100</value></property>
  <property><name>mapreduce.client.progressmonitor.pollinterval</name><value>200</value></property>
  <property><name>mapreduce.client.completion.pollinterval</name><value>200</value></property>
</configuration>
