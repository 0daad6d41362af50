# make install      under PREFIX (/usr/local) and DESTDIR; an existing configuration is kept
# make uninstall    removes all but the configuration
# make deb          a Debian package, and one of its debug symbols, in build/

PREFIX ?= /usr/local
SYSCONFDIR ?= $(if $(filter /usr,$(PREFIX)),/etc,$(PREFIX)/etc)
SYSTEMD_ROOT ?= $(PREFIX)/lib
VERSION := $(shell sed -n 's/.*LAZYCACHE_VERSION "\(.*\)"/\1/p' server/base/version.h)

SHIPPED := lazycache-server lazycache-sim
# These keep their places relative to each other, so that the links between them hold.
MANUAL := README.md LICENSE $(wildcard docs/*.md docs/plots/* conf/examples/* conf/container/*.yaml) \
	conf/lazycache.conf conf/nutcracker.yml

installed_programs = $(DESTDIR)$(PREFIX)/bin
installed_conf = $(DESTDIR)$(SYSCONFDIR)/lazycache/lazycache.conf
installed_man_pages = $(DESTDIR)$(PREFIX)/share/man/man1
installed_docs = $(DESTDIR)$(PREFIX)/share/doc/lazycache
installed_unit = $(DESTDIR)$(SYSTEMD_ROOT)/systemd/system/lazycache.service
installed_user = $(DESTDIR)$(PREFIX)/lib/sysusers.d/lazycache.conf

install_filled = sed -e 's|@PREFIX@|$(PREFIX)|g' -e 's|@SYSCONFDIR@|$(SYSCONFDIR)|g' \
	-e 's|@VERSION@|$(VERSION)|g' $(1) | install -D -m 644 /dev/stdin "$(2)"

define install_files
	install -D -t "$(installed_programs)" $^
	test -e "$(installed_conf)" || install -D -m 644 conf/lazycache.conf "$(installed_conf)"
	for name in $(SHIPPED); do \
		$(call install_filled,conf/$$name.1,$(installed_man_pages)/$$name.1) || exit; done
	$(call install_filled,conf/lazycache.service,$(installed_unit))
	install -D -m 644 conf/lazycache.sysusers "$(installed_user)"
	rm -rf "$(installed_docs)"
	for file in $(MANUAL); do install -D -m 644 $$file "$(installed_docs)/$$file" || exit; done
	conf/copyright >$(BUILD)/copyright
	install -m 644 $(BUILD)/copyright "$(installed_docs)/copyright"
endef

.PHONY: install uninstall deb
install: $(SHIPPED:%=$(BUILD)/%)
	$(install_files)

uninstall:
	rm -f $(SHIPPED:%="$(installed_programs)/%") $(SHIPPED:%="$(installed_man_pages)/%.1")
	rm -f "$(installed_unit)" "$(installed_user)"
	rm -rf "$(installed_docs)"

deb: override PREFIX = /usr
deb: override SYSCONFDIR = /etc
deb: override SYSTEMD_ROOT = /lib
deb: override DESTDIR = $(BUILD)/deb/root
deb: $(SHIPPED:%=$(BUILD)/%)
	rm -rf $(BUILD)/deb
	$(install_files)
	conf/debian/build $(BUILD)/deb $(VERSION) $(BUILD)
