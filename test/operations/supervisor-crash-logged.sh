# The supervisor's own deaths are logged, and its orderly restarts are not.
unit app <<<$'supervise: yes\ncommand: /t/napd 300'
quietly rc-service app start
resident() { sed -n "$1s/ .*//p" /run/openrc/supervisor; }
replaced() { eventually "[ \$(resident 1) != $1 ]"; }
for signal in TERM KILL SEGV; do pid=$(resident 1); kill -$signal "$pid"; replaced "$pid"; done
pid=$(resident 1); quietly unitrc reexec; replaced "$pid"
pid=$(resident 1); for signal in STOP KILL; do kill -$signal "$pid" "$(resident 2)"; done
eventually '! live unitrc-keeper | grep .'; quietly rc-service app restart
unitrc logs unitrc-supervisor | sed 's/.*| //'
