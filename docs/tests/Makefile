CXXFLAGS = -O2 -pthread

counter_test: counter_test.o counter.o
	$(CXX) $(CXXFLAGS) $^ -lgtest_main -lgtest -o $@
