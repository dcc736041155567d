# A converted timer's hooks run with each run, each with its own privileges, and not when it is armed or stopped.
useradd -u 4000 -U worker; : >/t/seen; chmod 666 /t/seen
file /t/say <<'END'
#!/bin/sh
echo $* "$(id -un)" $SERVICE_RESULT $EXIT_CODE $EXIT_STATUS >>/t/seen
END
cat >/t/job.service <<'END'
[Service]
Type=oneshot
User=worker
EnvironmentFile=/t/job.env
SuccessExitStatus=TEMPFAIL
ExecCondition=/bin/test $STATUS != skip
ExecStartPre=+/t/say pre
ExecStart=/bin/sh -c 'exit $$STATUS'
ExecStartPost=/t/say post
ExecStopPost=/t/say after
END
printf '[Timer]\nOnCalendar=*-02-29 03:00\n' >/t/job.timer
echo STATUS=0 >/t/job.env
unitrc convert /t/job.service | file /etc/init.d/job
verdict rc-service job start; cat /t/seen
for status in 0 75 3 skip; do
  echo "STATUS=$status" >/t/job.env; : >/t/seen
  echo "# $status"; verdict unitrc run job; cat /t/seen
done
: >/t/seen; verdict rc-service job stop; cat /t/seen
