#include "result/statistics.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace jostle {

double median(std::vector<double> values) {
  if (values.empty()) return 0;
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

double deviation(const std::vector<double>& values) {
  if (values.size() < 2) return 0;
  const auto count = static_cast<double>(values.size());
  const double mean = std::reduce(values.begin(), values.end()) / count;
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return std::sqrt(squares / (count - 1));
}

double mann_whitney_p(const std::vector<double>& a, const std::vector<double>& b) {
  std::size_t wins = 0;
  std::size_t losses = 0;
  for (const double x : a) {
    wins += static_cast<std::size_t>(std::ranges::count_if(b, [&](double y) { return x > y; }));
    losses += static_cast<std::size_t>(std::ranges::count_if(b, [&](double y) { return x < y; }));
  }
  const std::size_t u = a.size() * b.size() - std::max(wins, losses);
  // The chance of each U is a coefficient of the Gaussian binomial, built up factor by factor.
  std::vector<double> chance(u + 1);
  chance[0] = 1;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    for (std::size_t k = u; k >= b.size() + i; --k) chance[k] -= chance[k - b.size() - i];
    for (std::size_t k = i; k <= u; ++k) chance[k] += chance[k - i];
    for (double& each : chance) each *= static_cast<double>(i) / static_cast<double>(b.size() + i);
  }
  return std::min(1.0, 2 * std::reduce(chance.begin(), chance.end()));
}

}  // namespace jostle
