# make install      under PREFIX (/usr/local) and DESTDIR; an existing configuration is kept
# make uninstall    removes all but the configuration
# make deb          a Debian package, in build/

PREFIX ?= /usr/local
SYSCONFDIR ?= $(if $(filter /usr,$(PREFIX)),/etc,$(PREFIX)/etc)
SYSTEMD_ROOT ?= $(PREFIX)/lib
VERSION := $(shell sed -n 's/.*LAZYCACHE_VERSION "\(.*\)"/\1/p' server/base/version.h)

installed_server = $(DESTDIR)$(PREFIX)/bin/lazycache-server
installed_conf = $(DESTDIR)$(SYSCONFDIR)/lazycache/lazycache.conf
installed_manual = $(DESTDIR)$(PREFIX)/share/man/man1/lazycache-server.1
installed_docs = $(DESTDIR)$(PREFIX)/share/doc/lazycache
installed_unit = $(DESTDIR)$(SYSTEMD_ROOT)/systemd/system/lazycache.service
installed_user = $(DESTDIR)$(PREFIX)/lib/sysusers.d/lazycache.conf

install_filled = sed -e 's|@PREFIX@|$(PREFIX)|g' -e 's|@SYSCONFDIR@|$(SYSCONFDIR)|g' \
	-e 's|@VERSION@|$(VERSION)|g' $(1) | install -D -m 644 /dev/stdin "$(2)"

define install_files
	install -D $(SERVER) "$(installed_server)"
	test -e "$(installed_conf)" || install -D -m 644 conf/lazycache.conf "$(installed_conf)"
	$(call install_filled,conf/lazycache-server.1,$(installed_manual))
	$(call install_filled,conf/lazycache.service,$(installed_unit))
	install -D -m 644 conf/lazycache.sysusers "$(installed_user)"
	install -D -m 644 -t "$(installed_docs)" docs/*.md
	install -D -m 644 -t "$(installed_docs)/examples" conf/examples/*.conf conf/nutcracker.yml
	conf/copyright >$(BUILD)/copyright
	install -m 644 $(BUILD)/copyright "$(installed_docs)/copyright"
endef

.PHONY: install uninstall deb
install: $(SERVER)
	$(install_files)

uninstall:
	rm -f "$(installed_server)" "$(installed_manual)" "$(installed_unit)" "$(installed_user)"
	rm -rf "$(installed_docs)"

deb: override PREFIX = /usr
deb: override SYSCONFDIR = /etc
deb: override SYSTEMD_ROOT = /lib
deb: override DESTDIR = $(BUILD)/deb/root
deb: $(SERVER)
	rm -rf $(BUILD)/deb
	$(install_files)
	conf/debian/build $(BUILD)/deb $(VERSION) $(BUILD)
