# make test-differential   a longer comparison with Redis: ROUNDS for each family, from seed SEED on
.PHONY: test-differential
test-differential: SEED ?= $(shell date +%s)
test-differential: ROUNDS ?= 1000
test-differential:
	@echo "SEED=$(SEED) ROUNDS=$(ROUNDS)"
	@LAZYCACHE_SEED=$(SEED) LAZYCACHE_ROUNDS=$(ROUNDS) LAZYCACHE_NO_TIME_LIMIT=1 \
		$(MAKE) test ONLY=$(or $(ONLY),differential/)
