#!/bin/sh
# The `hadoop` and `yarn` commands. Maven has Hadoop's classes but not the script that chooses among them.
case "$1" in
    version) class=org.apache.hadoop.util.VersionInfo ;;
    fs) class=org.apache.hadoop.fs.FsShell ;;
    jar) class=org.apache.hadoop.util.RunJar ;;
    job) class=org.apache.hadoop.mapred.JobClient ;;
    logs) class=org.apache.hadoop.yarn.client.cli.LogsCLI ;;
    application) class=org.apache.hadoop.yarn.client.cli.ApplicationCLI; set -- "$1" "$@" ;;
    *)
        echo "usage: hadoop version | fs | jar | job [ARGUMENT...], or yarn logs | application [ARGUMENT...]" >&2
        exit 2
        ;;
esac
shift
exec "{{java}}" {{jvm}} -DHADOOP_USER_NAME={{user}} -cp "{{classpath}}:{{conf}}${HADOOP_CLASSPATH:+:$HADOOP_CLASSPATH}" "$class" "$@"
