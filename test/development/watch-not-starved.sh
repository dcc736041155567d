# A service restarts for its own changed file while another service's watched file goes on changing.
mkdir -p /t/p/data; cd /t/p || exit; touch app.js
cat >unitrc.yaml <<'END'
services:
  busy: { command: /t/napd 300, watch: data }
  app: { program: 'echo app >>/t/trace; exec /t/napd 300', watch: app.js }
END
quietly unitrc up -d; eventually 'grep -q app /t/trace'; trace
python3 -c 'import time
while True: open("data/db", "w").write("x"); time.sleep(0.02)' &
eventually '[ -e data/db ]'; echo edit >app.js
eventually 'grep -q app /t/trace'; trace
kill $!
