# make test-clients   real client libraries and frameworks against the server; ONLY=text picks some
CLIENTS := build/clients
HAS_NODE := command -v npm >/dev/null && \
	node -e 'process.exit(+(parseInt(process.versions.node) < 18))' 2>/dev/null

# Debian's Node is installed only if there is no usable one, which it might replace.
.PHONY: node
node: | $(filter deps,$(MAKECMDGOALS))
	@$(HAS_NODE) || $(if $(filter deps,$(MAKECMDGOALS)),.deps/install debian-node, \
		{ echo 'Node 18 or later is needed: try make deps test-clients' >&2; false; })

# An old Node that comes first on the path must not hide Debian's.
WITH_NODE := $(HAS_NODE) || PATH=/usr/bin:$$PATH;

$(CLIENTS)/installed: tests/clients/package.json tests/clients/package-lock.json | node
	@mkdir -p $(@D)
	@cp $^ $(@D)
	@$(WITH_NODE) cd $(@D) && npm ci --ignore-scripts --omit=optional --no-audit --no-fund \
		--loglevel=error
	@touch $@

.PHONY: test-clients
test-clients: $(SERVER) $(CLIENTS)/installed
	@$(WITH_NODE) NODE_PATH=$(abspath $(CLIENTS))/node_modules \
		/usr/bin/python3 -B -m tests.clients.run $(SERVER) $(ONLY)
