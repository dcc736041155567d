# A need that exits cleanly while its dependent waits for another is not run a second time.
unit migrate <<<$'program: echo migrate >>/t/trace\nrespawn on: failure'
script db <<<'start() { until grep -q migrate /t/trace && service_stopped migrate; do sleep 0.05; done; }'
traced web 'need migrate db'
echo rc_parallel=YES >/etc/rc.conf
verdict timeout 30 rc-service web start; trace; states migrate web
