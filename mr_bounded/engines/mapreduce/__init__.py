"""The steps on mrjob's runners: inline, local, hadoop and emr."""
