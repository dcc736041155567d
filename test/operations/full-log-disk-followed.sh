# Through a full log disk and back, each line is kept once, whole and in order, and a follower sees each once.
logs=/var/log/unitrc
mkdir -p $logs; mount -t tmpfs -o size=4m,mode=700 tmpfs $logs; head -c 4080k /dev/zero >$logs/.filler
seq -f 'line %g of the output' 1001 >/t/lines
unit app <<'END'
supervise: yes
program: 'head -n 1000 /t/lines; until [ -e /t/go ]; do sleep 0.05; done; tail -n 1 /t/lines; exec /t/napd 300'
END
traced first; quietly rc-service first start; echo '2026-01-31T14:30:00.000Z stdout here' >$logs/first.log
unitrc logs -f >/t/followed & follower=$!
eventually 'grep -q here /t/followed'
quietly rc-service app start; eventually 'grep -q "line 1000 " /t/followed'
rm $logs/.filler; touch /t/go; eventually 'grep -q "line 1001 " /t/followed'; kill $follower
texts() { sed -n 's/.*| \(line\)/\1/p'; }
unitrc logs app | texts | cmp - /t/lines && echo "kept once"
texts </t/followed | sort | cmp - <(sort /t/lines) && echo "followed once"
