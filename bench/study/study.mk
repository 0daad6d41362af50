# make study [TRACES=folder]   sweeps every policy's parameter and draws the plots, in build/study
# make curves TRACE=file       miss-ratio curves for one trace; POLICIES=a,b picks them
# SIM_FLAGS goes to the simulator, and SCALE_FLAGS to the thread-scaling benchmark.
SCALE_FLAGS ?= --policy fifo,prob-lru,batch-lru,delay-lru,fifo-reinsertion,d-fr,age,s3-fifo+d-fr,learned-clock
PLOT_FLAGS = --sim '$(SIM) $(SIM_FLAGS)' --out $(BUILD)/study

.PHONY: study curves
study: $(SIM) $(SCALE_PROGRAM)
	python3 -m bench.study.sweep $(PLOT_FLAGS) $(if $(TRACES),--traces '$(TRACES)')
	$(SCALE_PROGRAM) --format tsv $(SCALE_FLAGS) >$(BUILD)/study/threads.tsv
	python3 -m bench.study.threads $(BUILD)/study/threads.tsv

curves: $(SIM)
	python3 -m bench.study.curves $(PLOT_FLAGS) $(if $(POLICIES),--policy '$(POLICIES)') \
		'$(or $(TRACE),drift)'
