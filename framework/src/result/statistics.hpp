#pragma once

#include <vector>

namespace jostle {

/// 0 for no values.
double median(std::vector<double> values);
/// The sample standard deviation; 0 for fewer than two values.
double deviation(const std::vector<double>& values);
/// The exact two-sided p-value of the Mann–Whitney U test. Ties count against significance.
double mann_whitney_p(const std::vector<double>& a, const std::vector<double>& b);

}  // namespace jostle
