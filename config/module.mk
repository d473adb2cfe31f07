# Policies are installed as examples. An operator copies one into the host's policy folder, which
# an upgrade never touches.
.PHONY: install-policies
install: install-policies
install-policies:
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/binderbox/policies" config/policies/*.json
	install -m 644 -t "$(DESTDIR)$(DATADIR)/binderbox" config/policy.schema.json \
		config/binderbox-servicemanager.rc
