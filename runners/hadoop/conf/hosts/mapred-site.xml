<?xml version="1.0"?>
<configuration>
  <!-- Hadoop's own default. One dead host can cost a task several attempts. -->
  <property><name>mapreduce.map.maxattempts</name><value>4</value></property>
  <property><name>mapreduce.reduce.maxattempts</name><value>4</value></property>

  <!-- A reducer gives up on a dead host's map output after half a minute, not three. -->
  <property><name>mapreduce.reduce.shuffle.connect.timeout</name><value>15000</value></property>
  <property><name>mapreduce.reduce.shuffle.read.timeout</name><value>30000</value></property>
</configuration>
