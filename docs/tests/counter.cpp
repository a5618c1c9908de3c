#include "counter.hpp"

void Counter::add(int amount) { value_ = value_ + amount; }
