<?xml version="1.0"?>
<!-- Settings common to all of Hadoop. Names in double braces are filled in by configuration.py. -->
<configuration>
  <!-- Paths without a scheme are on HDFS, and all state is in one folder that `down` removes. -->
  <property><name>fs.defaultFS</name><value>hdfs://{{master}}:{{namenode_port}}</value></property>
  <property><name>hadoop.tmp.dir</name><value>{{data}}</value></property>

  <!-- The daemons start together: retry often, for ten seconds in all. -->
  <property><name>ipc.client.connect.retry.interval</name><value>200</value></property>
  <property><name>ipc.client.connect.max.retries</name><value>50</value></property>

  <!-- s3:// means S3A, as on EMR. -->
  <property><name>fs.s3.impl</name><value>org.apache.hadoop.fs.s3a.S3AFileSystem</value></property>
  <property><name>fs.AbstractFileSystem.s3.impl</name><value>org.apache.hadoop.fs.s3a.S3A</value></property>

  <!-- S3 is a mock on the client: never look for real credentials or a real region. -->
  <property><name>fs.s3a.endpoint</name><value>http://{{client}}:{{s3_port}}</value></property>
  <property><name>fs.s3a.endpoint.region</name><value>us-east-1</value></property>
  <property><name>fs.s3a.path.style.access</name><value>true</value></property>
  <property>
    <name>fs.s3a.aws.credentials.provider</name>
    <value>org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider</value>
  </property>
  <property><name>fs.s3a.access.key</name><value>testing</value></property>
  <property><name>fs.s3a.secret.key</name><value>testing</value></property>

  <!-- Fail soon if the mock is not there. -->
  <property><name>fs.s3a.attempts.maximum</name><value>1</value></property>
  <property><name>fs.s3a.retry.limit</name><value>1</value></property>
</configuration>
