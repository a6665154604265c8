// The app that check.py runs, in a folder with the files named here. Its argument, if any, is a mounting.
import CoreMotion
import Foundation
import OnnxRuntimeBindings

func table(_ name: String) throws -> [[Double]] {
    try String(contentsOfFile: name, encoding: .utf8).split(separator: "\n").map {
        $0.split(separator: " ").map { Double($0)! }
    }
}

let motion = CMMotionManager(playing: try table("samples.txt").map { [$0[0]] + $0.dropFirst().map { $0 / -9.80665 } })
let (played, stopped) = (AsyncStream<Void>.makeStream(), AsyncStream<Void>.makeStream())
motion.onPlayed = { [done = played.continuation] in done.finish() }
motion.onStopped = { [done = stopped.continuation] in DispatchQueue.main.async { done.finish() } }
let counter = ExerciseCounter(
    model: URL(fileURLWithPath: "live.onnx"), mounting: CommandLine.arguments.dropFirst().first, motion: motion,
    onError: { fatalError("\($0)") }
) {
    let kind = ExerciseEvent.Kind.allCases.firstIndex(of: $0.kind)!
    print(kind, $0.label, $0.mounting ?? "", $0.reps, $0.startS, $0.endS, $0.confidence, separator: "\t")
}
for await _ in played.stream {}
counter.close()
for await _ in stopped.stream {}

let window = try table("window.txt")
let session = try ORTSession(env: ORTEnv(loggingLevel: .warning), modelPath: "window.onnx", sessionOptions: nil)
let probabilities = try classify(session, window: window.joined().map(Float.init), channels: window.count)
print(probabilities.map(\.description).joined(separator: "\t"))
