import com.fnproject.fn.api.FnFeature;
import com.fnproject.fn.api.flow.Flow;
import com.fnproject.fn.api.flow.FlowFuture;
import com.fnproject.fn.api.flow.Flows;
import com.fnproject.fn.api.flow.HttpMethod;
import com.fnproject.fn.runtime.flow.FlowFeature;
import java.util.concurrent.TimeUnit;

/** An ordinary Fn function. It asks for three parts of a trip at once, and goes on when all have answered. */
@FnFeature(FlowFeature.class)
public class Trip {
    public String book(String city) {
        Flow flow = Flows.currentFlow();
        flow.addTerminationHook(state -> System.err.println("The flow has ended: " + state));

        FlowFuture<String> train = flow.supply(() -> "a train to " + city);
        FlowFuture<String> room = flow.supply(() -> findRoom(city))
            .exceptionally(error -> "a tent (" + error.getMessage() + ")");
        FlowFuture<String> weather = flow.invokeFunction("weather", HttpMethod.GET)
            .thenApply(response -> new String(response.getBodyAsBytes()));

        return flow.allOf(train, room, weather)
            .thenCompose(done -> confirm(train.get() + ", " + room.get() + " and " + weather.get()))
            .get();
    }

    private static String findRoom(String city) {
        throw new IllegalStateException(city + " is full");
    }

    /** Stages may be added from within a closure. No function runs during the delay. */
    private static FlowFuture<String> confirm(String plan) {
        return Flows.currentFlow().delay(1, TimeUnit.SECONDS).thenApply(elapsed -> "Booked " + plan + ".");
    }
}
