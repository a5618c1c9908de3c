#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

/// Runs every job that was submitted before it is destroyed.
class ThreadPool {
 public:
  explicit ThreadPool(int workers) {
    while (workers-- > 0) workers_.emplace_back([this] { work(); });
  }

  ~ThreadPool() {
    is_stopping_ = true;
    changed_.notify_all();
  }

  void submit(std::function<void()> job) {
    const std::lock_guard lock(mutex_);
    jobs_.push_back(std::move(job));
    changed_.notify_one();
  }

 private:
  void work() {
    for (;;) {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [this] { return !jobs_.empty() || is_stopping_; });
      if (jobs_.empty()) return;
      const std::function<void()> job = std::move(jobs_.front());
      jobs_.pop_front();
      lock.unlock();
      job();
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> jobs_;
  std::atomic<bool> is_stopping_{false};
  std::vector<std::jthread> workers_;
};
