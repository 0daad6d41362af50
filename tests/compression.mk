# make test-compressed   the differential, linearizability, race and fuzz tests, with every string
#                        compressed as it is written
.PHONY: test-compressed
test-compressed: export LAZYCACHE_COMPRESS_ALL := 1
test-compressed: | $(filter deps,$(MAKECMDGOALS))
	@$(MAKE) test ONLY="differential/ linearizability/"
	@$(MAKE) test-races
	@$(MAKE) fuzz
