# Entries that have been taken out of the file, as by a change of branch, still stop before what they needed.
mkdir /t/p; cd /t/p || exit
cat >unitrc.yaml <<'END'
services:
  db: { command: /t/napd 300, stop program: echo db >>/t/trace }
  queue: { command: /t/napd 300, need: db, stop program: sleep 0.1; echo queue >>/t/trace }
  app: { command: /t/napd 300, need: queue, copies: 2, stop program: sleep 0.2; echo app >>/t/trace }
END
quietly unitrc up -d
sed -i /need:/d unitrc.yaml
verdict unitrc down; trace
