# needs: tmux python3
# A terminal takes keys and sizes, outlives the supervisor, follows a restart, serves real debuggers, and is its owner's alone.
node=$(command -v node)
screen() { tmux capture-pane -p; }
see() { eventually "screen | grep -q -- '$1'"; }
keys() { tmux send-keys "$@"; }
join() { keys "clear; unitrc $*; echo \"status \$? \$(stty -a | grep -ow -e -opost -e -icanon -e -echo)\"" Enter; }
leave() { keys C-]; see 'status 0 *$'; }
tmux new-session -d -x 100 -y 30 'PS1= bash --norc'
file /t/repl <<'END'
#!/bin/sh
trap 'echo interrupted' INT
echo "ready $$ $TERM"; echo reopened >/dev/stdout
while :; do read -r word && echo "heard-$word-$(stty size | tr ' ' x)"; done
END
unit repl <<<'{ command: /t/repl, tty: yes, log file: /t/logs/repl.log, user: nobody, ready: { log: reopened } }'
unit plain <<<'command: /t/napd 300'
verdict rc-service repl start; quietly rc-service plain start; pid=$(live repl)

join attach repl; see "ready $pid xterm-256color"
keys C-s C-u one Enter; see heard-one-30x100
tmux resize-window -x 90 -y 20; keys C-c; see interrupted; keys two Enter; see heard-two-20x90
echo '# a killed and a replaced supervisor'
eventually 'grep -q heard-two /run/openrc/private/supervised/*.screen'
kill -9 "$(head -n 1 /run/openrc/supervisor | cut -d' ' -f1)"; keys three Enter; see heard-three-20x90
quietly unitrc reexec; keys four Enter; see heard-four-20x90
[ "$(live repl)" = "$pid" ] && echo "the same process"; screen | grep -c heard-one
echo '# a respawn and a restart'
kill -9 "$pid"; eventually "live repl | grep -vx $pid"; see "ready $(live repl)"; keys five Enter; see heard-five-20x90
quietly rc-service repl restart; see "ready $(live repl)"; leave
unitrc logs repl | grep -o 'heard-.*' | cat -v; grep -c heard- /t/logs/repl.log

echo '# from top'
join top; see RESPAWNS; see 'repl  *started'; keys G a; see reopened; keys six Enter; see heard-six; keys C-]; see RESPAWNS
keys g a; see 'has no terminal'; keys q; see 'status 0 *$'
echo '# refusals, and a stop'
show unitrc attach repl
show setpriv --reuid 65534 --regid 65534 --clear-groups unitrc attach repl
join attach repl; see reopened; quietly rc-service repl stop; see 'repl has stopped'; see 'status 0 *$'
join attach repl; see 'repl is not running'

echo '# a shell around the daemon does not hang it up in mid-save, nor go on for ever'
printf '#!/bin/sh\ntrap "sleep 0.5; echo saved >>/t/trace; exit" TERM\necho up\nwhile :; do sleep 0.05; done\n' | file /t/saver
unit saver <<<'{ program: "/t/saver; sleep 300", tty: yes, ready: { log: up } }'
quietly rc-service saver start; verdict timeout 10 rc-service saver stop; trace

echo '# pdb and node inspect'
printf 'answer = 6 * 7\nbreakpoint()\nimport time; print("went on"); time.sleep(300)\n' >/t/app.py
unit pdb <<<'{ command: python3 /t/app.py, tty: yes }'
printf 'const answer = 6 * 7;\ndebugger;\n' >/t/app.js
unit inspect <<<"{ command: $node inspect /t/app.js, tty: yes }"
quietly unitrc start pdb inspect
join attach pdb; see '(Pdb)'; keys 'p answer' Enter; see '^42'; keys c Enter; see 'went on'; leave
join attach inspect; see 'Break on start'; keys c Enter; see 'break in'; keys 'exec answer' Enter; see '^42'; leave
verdict unitrc stop pdb inspect plain; eventually '! live unitrc-holder | grep .'
