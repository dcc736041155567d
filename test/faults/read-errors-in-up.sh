# `unitrc up` outlasts an error: it keeps its services, and then shows the output and the crash that it had missed.
# needs: strace
mkdir /t/project; cd /t/project || exit
cp /t/napd /t/plain
cat >unitrc.yaml <<'END'
services:
  talker:
    program: while sleep 0.1; do if rm /t/say 2>/dev/null; then echo said; fi; done
  plain:
    supervise: no
    program: exec /t/plain 300
END
unitrc up >/t/log 2>&1 & keeper=$!
eventually 'grep "is up" /t/log'
node=$(pgrep -P $keeper -f 'main.js foreground')
strace -o /t/calls -p "$node" -e inject=openat:error=EIO 2>/t/attached & tracer=$!
eventually 'grep attached /t/attached'
touch /t/say; pkill -x plain
eventually '(( $(grep -c INJECTED /t/calls) >= 20 ))'
kill $tracer; wait $tracer
eventually 'grep said /t/log'; eventually 'grep -E "plain.*(killed|exited)" /t/log'
kill -0 "$node" && echo "same process"
verdict unitrc wait talker
kill $keeper; wait $keeper; echo "up => $?"
