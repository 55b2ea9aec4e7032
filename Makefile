PYTHON ?= python3
NEWEST := 3.14
BIN := .venv/bin
CUTEBENCH := $(BIN)/cutebench

EQUALITY := coleman-conn coleman-yuan gilbert-rbfgs yabe-yamaki-sqp fernandez-ssqp
PAPERS := $(EQUALITY) yabe-yamaki-nls
PEERS := scipy-slsqp scipy-trust-constr ipopt-lbfgs ipopt uno
ALONE := $(addsuffix :restarts=0,$(EQUALITY))
METHODS_eq-all := $(ALONE) $(PEERS)
METHODS_ineq := fernandez-ssqp:restarts=0 $(PEERS)
METHODS_nls := yabe-yamaki-nls yabe-yamaki-nls:update=gauss-newton scipy-least-squares \
	scipy-lbfgsb scipy-slsqp ipopt-lbfgs ipopt
METHODS_eq-large := ipopt-lbfgs $(filter-out fernandez-ssqp%,$(ALONE))
LIMITS := --time-limit 20 --memory-limit 1GB
STARTS := --problems eq-all.txt --perturb 0.1 --draws 3
FIRST_ORDER := ipopt-lbfgs scipy-slsqp
PRINTED := $(addsuffix :safeguards=off,$(filter-out coleman-yuan,$(EQUALITY))) \
	coleman-yuan:reading=literal,safeguards=off,sigma=0.25
UNLISTED := ipopt-lbfgs fernandez-ssqp:restarts=0 scipy-slsqp ipopt

# The embedded back end is the same everywhere, so what is committed always comes from it.
RUN := $(CUTEBENCH) run --backend s2mpj --jobs 2
methods = $(addprefix --method ,$(1))

.PHONY: run test test-slow lint gate baseline agreement sif-agreement nl-agreement mps-agreement \
	catalog sizes best bench results ci-run lowest newest

run: .venv/installed
	$(CUTEBENCH) run --method gilbert-rbfgs --problems eq.txt

# Three processes keep two cores busy, since some tests wait for a time limit.
test: .venv/installed-dev
	$(BIN)/pytest -n 3

test-slow: .venv/installed-dev
	$(BIN)/pytest -n 3 --slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

gate: ci-run
	$(CUTEBENCH) compare results/baseline.jsonl build/ci.jsonl

baseline: ci-run
	cp build/ci.jsonl results/baseline.jsonl

ci-run: .venv/installed
	mkdir -p build && rm -f build/ci.jsonl
	$(RUN) $(call methods,$(PAPERS)) --problems ci.txt --out build/ci.jsonl > build/ci-table.txt

# The tests with their studies, and with every case where `make test` takes a sample.
agreement: .venv/installed-dev
	$(BIN)/pytest -n 2 --whole-collection

# The SIF reader against CUTEst itself, on every file in MASTSIF.
sif-agreement: .venv/installed
	$(BIN)/python -m benchmarks.sif_agreement

# Every export, against AMPL's own solver library.
nl-agreement: .venv/installed
	$(BIN)/python -m benchmarks.nl_agreement

# The MPS reader against HiGHS's, on random models as HiGHS and GLPK write them.
mps-agreement: .venv/installed-dev
	$(BIN)/python -m benchmarks.mps_agreement

# The main job and the rest of a study, with the lowest versions that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	build/lowest/bin/python .ci/lowest.py > build/lowest/versions.txt
	build/lowest/bin/pip install --quiet --constraint build/lowest/versions.txt '.[cluster]'
	build/lowest/bin/python .ci/smoke.py

# The main job and the tests of users' code, on the newest Python.
newest:
	.ci/newest $(NEWEST)

# The parameters that give CUTEst's default sizes. It needs the SIF collection in MASTSIF.
sizes: .venv/installed
	$(BIN)/python -m cutebench.experiments.sizes

catalog: .venv/installed
	$(BIN)/python -m cutebench.experiments.survey

best: .venv/installed
	$(BIN)/python -m cutebench.experiments.best_values

bench: .venv/installed
	$(BIN)/python -m benchmarks

results: $(addprefix results-,eq-all ineq nls eq-large starts unlisted safeguards)
	$(CUTEBENCH) reproduce coleman-yuan --backend s2mpj --out results/coleman-yuan.md

# The records stay in build/: with their points and histories they are too large to commit.
results-%: .venv/installed
	$(RUN) $(call methods,$(METHODS_$*)) --problems $*.txt $(LIMITS) --out build/$*.jsonl > /dev/null
	$(CUTEBENCH) table build/$*.jsonl $(call methods,$(METHODS_$*)) --out results/$*.md
	$(CUTEBENCH) profile build/$*.jsonl $(call methods,$(METHODS_$*)) --out results/$*.svg

results-starts: .venv/installed
	$(RUN) $(call methods,$(FIRST_ORDER) $(ALONE) ipopt $(EQUALITY) $(PRINTED)) $(STARTS) $(LIMITS) \
		--out build/starts.jsonl > /dev/null
	$(CUTEBENCH) table build/starts.jsonl --summary --metric calls --out results/starts.md \
		$(call methods,$(FIRST_ORDER) $(ALONE) ipopt $(EQUALITY) $(PRINTED))
	$(CUTEBENCH) profile build/starts.jsonl --metric calls --max-ratio 8 --out results/starts.svg \
		$(call methods,$(FIRST_ORDER) gilbert-rbfgs:restarts=0 ipopt)

results-unlisted: .venv/installed
	$(BIN)/python -m cutebench.experiments.unlisted build/unlisted.txt
	$(RUN) $(call methods,$(UNLISTED)) --problems build/unlisted.txt $(LIMITS) \
		--out build/unlisted.jsonl > /dev/null
	$(CUTEBENCH) table build/unlisted.jsonl $(call methods,$(UNLISTED)) --summary --out results/unlisted.md

results-safeguards: .venv/installed
	$(BIN)/python -m cutebench.experiments.safeguards results/safeguards.md

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
