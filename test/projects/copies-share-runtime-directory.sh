# The runtime directory of copies goes with the last of them.
mkdir /t/app; cd /t/app || exit
cat >unitrc.yaml <<'END'
services:
  web:
    copies: 2
    runtime directory: web
    program: echo "$RUNTIME_DIRECTORY" >/t/folder; touch "$RUNTIME_DIRECTORY/$RC_COPY"; exec /t/napd 300
END
quietly unitrc up -d; eventually '(($(live napd | wc -l) == 2))'
verdict unitrc stop web.1; [ -e "$(</t/folder)/2" ] && echo 'the other copy keeps its files'
quietly unitrc start web.1; eventually '(($(live napd | wc -l) == 2))'
verdict unitrc stop web; [ -e "$(</t/folder)" ] || echo 'the folder is gone'
