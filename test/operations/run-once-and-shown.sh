# `unitrc run` shows a one-shot's output wherever that goes, and its run is the one that a stopped job has missed.
unit filed <<<$'start check: done\nprogram: echo said\noutput log: /t/filed.log'
unit logged <<<$'start check: done\nprogram: echo said\nlogging: syslog'
for name in filed filed logged logged; do echo "$name: $(unitrc run $name | grep -cx said)"; done

unit late <<<$'schedule: every 1h\ncatch up: yes\nprogram: echo late >>/t/trace'
quietly unitrc start late; quietly unitrc stop late
sed -i -E 's/"nextRun":[0-9]+/"nextRun":1000/' "$(grep -rl nextRun /var/log --include=late.json)"
verdict unitrc run late; trace
