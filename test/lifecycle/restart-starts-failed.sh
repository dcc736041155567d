# A bare restart starts what has failed and what needs that, but not what was stopped or never asked for.
mkdir /t/p; cd /t/p || exit
cat >unitrc.yaml <<'END'
services:
  db: { start pre: test -e /t/mended, command: /t/napd 310 }
  web: { need: db, command: /t/napd 320 }
  dropped: { start pre: test -e /t/mended, command: /t/napd 330 }
  paused: { command: /t/napd 340 }
  spare: { enabled: no, command: /t/napd 350 }
END
show() { echo "runs: [$(ps -C napd -o args= | cut -d' ' -f2 | sort | xargs)]"; }
verdict unitrc up -d; quietly unitrc stop dropped paused; touch /t/mended
verdict unitrc restart; show
rm /t/mended; verdict unitrc restart; quietly unitrc down; touch /t/mended
verdict unitrc restart; show
