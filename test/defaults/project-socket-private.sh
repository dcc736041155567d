# A project's Unix socket is for its owner unless a mode is given.
mkdir /t/shop; cd /t/shop || exit
cat >unitrc.yaml <<'END'
services:
  web: { command: /t/napd 300, listen: [/t/own.sock, { address: /t/open.sock, mode: '0666' }] }
END
verdict unitrc start web; stat -c '%a %n' /t/own.sock /t/open.sock; verdict unitrc stop web
