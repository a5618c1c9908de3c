#include <algorithm>
#include <atomic>
#include <jostle/jostle.hpp>

/// Keeps the highest score.
struct Record {
  void offer(int score) {
    int best = best_score.load();
    while (best < score && !best_score.compare_exchange_weak(best, score)) continue;
  }
  int best() const { return best_score.load(); }
  std::atomic<int> best_score{0};
};

struct RecordModel {
  void offer(int score) { best_score = std::max(best_score, score); }
  int best() const { return best_score; }
  bool operator==(const RecordModel&) const = default;
  int best_score = 0;
};

const jostle::Scenario scenario = jostle::Modelled<Record, RecordModel>("record")
                                      .method("offer", &Record::offer, &RecordModel::offer)
                                      .method("best", &Record::best, &RecordModel::best)
                                      .claims(jostle::linearizable, jostle::wait_free);
