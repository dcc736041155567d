# is_newer_than, is_older_than and ewaitfile.
mkdir /t/folder; touch /t/new /t/folder/new
touch -d 2001-01-01 /t/old /t/folder; touch -d 2010-01-01 /t/middle
script app <<'END'
extra_commands="compare await"
compare() {
  cd /t
  for files in "new old" "old new" "middle old new" "middle folder" "absent old" "old absent"; do
    is_newer_than $files; newer=$?; is_older_than $files; echo "$files: newer=$newer older=$?"
  done
}
await() {
  touch /t/late &
  ewaitfile 5 /t/old /t/late; echo "late gave $?"
  ewaitfile 1 /t/old /t/absent; echo "absent gave $?"
}
END
quietly openrc default
show rc-service app compare; show rc-service app await
