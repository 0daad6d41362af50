# make advisor-accuracy TRACES=folder   the advisor's estimates against the simulator's miss ratios
.PHONY: advisor-accuracy
advisor-accuracy: all
	@python3 -m bench.compare.advisor_accuracy --build $(BUILD) $(wildcard $(TRACES)/*.txt.gz)
