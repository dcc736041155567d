# The key in a unitrc.yaml that lies in a home: relative paths and variables, and a changed sandbox restarts it.
mkdir -p /home/dev/shop/{data,uploads,keys}; touch /home/dev/notes /home/dev/shop/keys/secret; cd /home/dev/shop || exit
file ./probe <<'END'
#!/bin/sh
for path in . data uploads; do touch $path/made 2>/dev/null && echo "writes $path"; done >data/seen
for path in ../notes keys/secret unitrc.yaml; do [ -e $path ] && echo "sees $path"; done >>data/seen
exec /t/napd 300
END
cat >unitrc.yaml <<'END'
services:
  web:
    command: ./probe
    env: {FOLDER: uploads}
    sandbox:
      preset: strict
      writable paths: [data, '${FOLDER}']
      inaccessible paths: keys
END
verdict unitrc up -d; eventually 'live napd | grep .'; cat data/seen
first=$(live napd)
sed -i '/inaccessible/d' unitrc.yaml
verdict unitrc apply; eventually "live napd | grep -vx $first"; grep secret data/seen
verdict unitrc down; running napd
