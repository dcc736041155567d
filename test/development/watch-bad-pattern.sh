# A watch pattern that cannot be compiled harms no other service, and every command ends.
mkdir /t/p; cd /t/p || exit
cat >unitrc.yaml <<END
services:
  odd: { command: /bin/sleep 300, watch: '$(printf 'a%.0s' $(seq 70000))*' }
  app: { command: /t/napd 300 }
END
quietly timeout -s KILL 5 unitrc up -d; [ $? = 137 ] && echo "up hangs" || echo "up ends"
quietly timeout -s KILL 5 unitrc reexec; [ $? = 137 ] && echo "reexec hangs" || echo "reexec ends"
quietly timeout -s KILL 3 unitrc start app; running napd
