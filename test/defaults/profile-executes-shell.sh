# However a profile spells its exec of another shell, a one-shot does not succeed without running.
unit once <<<$'start check: done\nprogram: echo ran >>/t/trace'; rm -f /root/.profile
for spelling in '\exec bash' 'command exec bash' 'e=exec; $e sh' 'readonly USER LOGNAME'; do
  echo "$spelling" >/etc/profile; verdict rc-service once start; trace; quietly rc-service once stop
done
